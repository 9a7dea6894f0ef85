"""What importing one row would write."""

from mintgate.administration.user_import import Plan, carry_out, keys_of, plan

__all__ = ["Plan", "carry_out", "keys_of", "plan"]
