"""How subjects enter, differ and are censored."""
