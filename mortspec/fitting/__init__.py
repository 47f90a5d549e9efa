"""Maximum likelihood: one engine for formulas with parameters, and one core for penalised smoothers."""
