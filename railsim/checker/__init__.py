"""Every rule as a plain function of a plan. Shares no logic with the schedule builder or the simulator."""
