within ColdLoop.Validation;
model StratifiedReceiver "A pulse of 1 kg of vapour, into liquid that mixes and into liquid that does not"
  BaseClasses.FlowSource feed[2](each m_flow = 0.1*exp(-time/10), each h = 430e3);
  Components.StratifiedReceiver receiver[2](
    each V = 0.13, each p_start = 38e5, each level_start = 0.5, each stagnant = 0.6, t_mix = {60, 1e9});
  BaseClasses.FlowSource gas[2](each m_flow = 0);
  BaseClasses.FlowSource liquid[2](each m_flow = 0);
equation
  for i in 1:2 loop
    connect(feed[i].port, receiver[i].inlet);
    connect(receiver[i].gas[1], gas[i].port);
    connect(receiver[i].liquid[1], liquid[i].port);
  end for;
end StratifiedReceiver;
