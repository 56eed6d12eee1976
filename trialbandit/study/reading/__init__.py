"""How a request is read: from bytes to a study, with each mistake put in plain words."""
