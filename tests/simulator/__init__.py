"""A Kylin 5 simulator on the standard library: `model` is the state, `routes` the rules, `server` the wire."""
