"""All that knows about flow shops: the built-in targets, the paper's study and the comparison."""
