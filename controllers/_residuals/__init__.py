"""From measurements to numbers that are near zero in health. Nothing here decides."""
