<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="FanLoop" guid="fan-loop-1">
  <CoSimulation modelIdentifier="fan_loop" canHandleVariableCommunicationStepSize="true">
    <SourceFiles><File name="fan_loop.c"/></SourceFiles>
  </CoSimulation>
  <UnitDefinitions>
    <Unit name="degC"><BaseUnit K="1" offset="273.15"/></Unit>
    <Unit name="%"><BaseUnit factor="0.01"/></Unit>
  </UnitDefinitions>
  <ModelVariables>
    <ScalarVariable name="T_gc_out" valueReference="0" causality="input"><Real unit="degC" start="30"/></ScalarVariable>
    <ScalarVariable name="it_compressor" valueReference="1" causality="input"><Real unit="%" start="30"/></ScalarVariable>
    <ScalarVariable name="fan" valueReference="2" causality="output"><Real unit="%"/></ScalarVariable>
    <ScalarVariable name="correction" valueReference="3" causality="output" description="Added to the outlet reading">
      <Real unit="degC" relativeQuantity="true"/>
    </ScalarVariable>
    <ScalarVariable name="setpoint" valueReference="4" causality="parameter" variability="fixed">
      <Real unit="degC" start="31.5"/>
    </ScalarVariable>
    <ScalarVariable name="alarm" valueReference="0" causality="output" variability="discrete"><Boolean/></ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs><Unknown index="3"/><Unknown index="4"/><Unknown index="6"/></Outputs>
    <InitialUnknowns><Unknown index="3"/><Unknown index="4"/><Unknown index="6"/></InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>
