"""Works out a railway on which the published timetable can run."""
