# Holds your controller to the requirements. For a nightly run, add a pipeline schedule.
coldloop:
  image: python:3.11
  variables:
    SUBJECT: pack.py:Pack  # your controller: file.py:Class, FILE.fmu or FILE.modbus.toml
    SUITE: .  # the folder with scenarios/ and requirements.csv
  script:
    # coldloop is not on PyPI. Set the CI/CD variable COLDLOOP_SOURCE to the path of its wheel, or
    # to git+https://HOST/PATH.git@COMMIT. For a box over Modbus, add pymodbus here.
    - pip install "${COLDLOOP_SOURCE:?set this variable to a wheel or a git address}"
    - >-
      coldloop regress "$SUITE/scenarios" --subject "$SUBJECT"
      --requirements "$SUITE/requirements.csv" --strict --out reports
  artifacts:
    when: always
    paths: [reports]
    reports:
      junit: reports/junit.xml
