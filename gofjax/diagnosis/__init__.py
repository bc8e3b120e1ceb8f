"""Where and how a distribution fails to fit one data set."""
