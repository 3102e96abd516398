"""Transfer functions: their estimation, their choice and their reading as parallel stores."""
