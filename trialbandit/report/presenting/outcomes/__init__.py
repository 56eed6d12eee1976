"""How each kind of outcome is spoken of. No other part of the report asks which kind it has."""
