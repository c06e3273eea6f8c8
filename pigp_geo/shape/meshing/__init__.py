"""The body-fitted quadratic mesh that `verify` solves on."""
