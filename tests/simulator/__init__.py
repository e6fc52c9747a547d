"""A Kylin 5 simulator on the standard library: `model` and `records` are the state, `server` is the wire."""
