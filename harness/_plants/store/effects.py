"""What a fault, or its handling, can cost a store, besides what it costs a booster."""

from harness._judge.effects import Effect

EFFECTS = [
    Effect("goods_warmth", "warm goods", 1800.0),
    Effect("liquid_time", "liquid in a suction line", 600.0),
]
