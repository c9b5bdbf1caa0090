-- What version 4 adds: a row for each request that declared its time limit or its user.
CREATE TABLE jobs (
  decided_at INTEGER PRIMARY KEY,
  time_limit REAL,
  user TEXT
) STRICT;

CREATE INDEX jobs_copy ON jobs (time_limit, user);
