"""The checks of a whole rack. Each brings clues, and `casebook` makes findings of them."""
