"""The screening rules, a module for each kind of fault."""
