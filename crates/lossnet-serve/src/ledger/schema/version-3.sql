-- What version 3 adds to version 1. A new fact about a request gets a table of its own, so that
-- `requests` keeps the columns that operators' own queries rely on.

-- One row, which is compared with the mark beside the ledger.
CREATE TABLE head (
  identity INTEGER NOT NULL,      -- random; a restore draws a new one
  commits INTEGER NOT NULL,
  running INTEGER NOT NULL        -- 0 once a service has stopped in good order
) STRICT;
INSERT INTO head VALUES (random() & 0x7fffffffffffffff, 0, 0);

-- A row for each request that declared its reward or its duration.
CREATE TABLE declarations (
  decided_at INTEGER PRIMARY KEY,
  reward REAL,
  duration REAL
) STRICT;

DROP INDEX by_end;
CREATE INDEX by_end ON requests (ended_at) WHERE ended_at IS NOT NULL;

-- SQLite keeps no checksum of a row, but it can compare a row with an index. So these two repeat all
-- that decisions depend on. The policy is large, and has a digest instead.
CREATE INDEX held ON requests (decided_at, request, pattern, uses, expires_at) WHERE ended_at IS NULL;
CREATE INDEX settings_copy ON settings (name, value) WHERE name != 'policy';
