"""Days as they unfold: scenarios, policies, the dispatcher and its replay."""
