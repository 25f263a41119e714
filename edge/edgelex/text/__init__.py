"""Reading what people and devices write, and wording what they are told. No I/O."""
