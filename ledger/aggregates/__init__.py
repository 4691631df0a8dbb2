"""The aggregates. Each is a frozen value, which its projector function folds from its stream."""
