-- The tables of version 1, which later versions keep. Times are microseconds on the ledger's clock.
CREATE TABLE settings (
  name TEXT PRIMARY KEY,
  value ANY NOT NULL
) STRICT;

CREATE TABLE requests (
  decided_at INTEGER PRIMARY KEY, -- no two decisions share a microsecond
  id TEXT NOT NULL UNIQUE,
  request TEXT NOT NULL,
  state INTEGER NOT NULL,         -- 0 held, 1 blocked, 2 released, 3 expired
  pattern TEXT,
  uses TEXT NOT NULL,             -- JSON: units by pool
  reason TEXT,
  expires_at INTEGER,
  ended_at INTEGER,               -- NULL while it is held
  stretch REAL NOT NULL           -- the pattern's mean holding time over the first pattern's
) STRICT;

CREATE INDEX by_end ON requests (ended_at);
