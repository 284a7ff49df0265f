"""Control of the booster plant."""
