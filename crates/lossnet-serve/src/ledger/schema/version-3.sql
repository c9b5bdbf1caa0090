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

-- A row for each request that was given slots, machines or devices.
CREATE TABLE placements (
  decided_at INTEGER PRIMARY KEY,
  placement TEXT NOT NULL         -- JSON, as in a reply
) STRICT;

-- A row for each request that joined a queue. They joined in the order of `decided_at`. In `requests`
-- they have the further states 4 waiting, 5 cancelled and 6 abandoned. While one waits it has no
-- `ended_at`, and its `expires_at` is when it gives up.
CREATE TABLE waits (
  decided_at INTEGER PRIMARY KEY,
  lease INTEGER,                  -- the length of the lease that begins with its start
  started_at INTEGER
) STRICT;

DROP INDEX by_end;
CREATE INDEX by_end ON requests (ended_at) WHERE ended_at IS NOT NULL;

-- SQLite keeps no checksum of a row, but it can compare a row with an index. So these repeat all
-- that decisions depend on. The policy is large, and has a digest instead.
CREATE INDEX live ON requests (decided_at, request, state, pattern, uses, expires_at) WHERE ended_at IS NULL;
CREATE INDEX placements_copy ON placements (decided_at, placement);
CREATE INDEX waits_copy ON waits (started_at, lease);
CREATE INDEX settings_copy ON settings (name, value) WHERE name != 'policy';
