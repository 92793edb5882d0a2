//! The planner against a model of a bridge, in virtual time.
