"""What a fault, or its handling, can cost a booster."""

from harness._judge.effects import Effect

EFFECTS = [
    Effect("cop_loss", "COP lost", 0.03),
    # Raising the pressure is how a controller gets out of a gas loop.
    Effect("p_gc_max", "peak pressure", 5e5, is_harm=False),
    Effect("cut_outs", "high-pressure trips", 0.5),
    Effect("charge_lost", "charge lost", 1.0),
    Effect("T_cooler_max", "peak of mean cooler air", 2.0),
]
