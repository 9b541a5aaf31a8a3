-- Times are seconds since 1970, unless a column says otherwise.

CREATE TABLE replica (
    id TEXT NOT NULL
);
INSERT INTO replica VALUES (lower(hex(randomblob(16))));

-- Content of files, and pages of manifests and indexes, by BLAKE3 hash.
CREATE TABLE chunks (
    id   INTEGER PRIMARY KEY,
    hash BLOB NOT NULL UNIQUE,
    data BLOB NOT NULL
);

CREATE TABLE versions (
    dataset    TEXT NOT NULL,
    version    TEXT NOT NULL,
    sequence   INTEGER NOT NULL, -- the highest of a dataset is its current version
    published  INTEGER NOT NULL,
    superseded INTEGER NOT NULL, -- 0 while current
    last_read  INTEGER NOT NULL, -- keeps prune away from running retrievals
    kind       TEXT NOT NULL,
    field      TEXT NOT NULL,
    files      INTEGER NOT NULL,
    bytes      INTEGER NOT NULL,
    longest    INTEGER NOT NULL,
    upload     TEXT NOT NULL, -- the upload that brought this outline
    outline    TEXT NOT NULL,
    PRIMARY KEY (dataset, version)
);

-- Versions on their way in. They keep their chunks from prune.
CREATE TABLE uploads (
    id      TEXT PRIMARY KEY, -- the hash of its dataset and outline
    lease   INTEGER NOT NULL, -- random, to tell this row from an earlier one with the same id
    touched INTEGER NOT NULL,
    outline TEXT NOT NULL
);

CREATE TABLE tokens (
    id      TEXT PRIMARY KEY,
    digest  TEXT NOT NULL,
    name    TEXT NOT NULL,
    role    TEXT NOT NULL,
    created INTEGER NOT NULL
);

-- Browsers that are signed in to the dashboard. A row is of no use without the browser's cookie.
CREATE TABLE sign_ins (
    id      TEXT PRIMARY KEY, -- the digest of the cookie
    token   TEXT NOT NULL, -- the digest of the token that was given, masked with the cookie
    expires INTEGER NOT NULL
);

-- One row for each call of /answer. No column can hold anything of a query's content or sender.
CREATE TABLE requests (
    id        INTEGER PRIMARY KEY,
    at_millis INTEGER NOT NULL,
    dataset   TEXT NOT NULL, -- empty, like version, unless the replica holds it
    version   TEXT NOT NULL,
    field     TEXT NOT NULL,
    row_count INTEGER NOT NULL,
    bytes_in  INTEGER NOT NULL,
    bytes_out INTEGER NOT NULL,
    micros    INTEGER NOT NULL,
    status    INTEGER NOT NULL
);
CREATE INDEX requests_by_time ON requests (at_millis);
CREATE INDEX requests_by_dataset ON requests (dataset, at_millis);
CREATE INDEX requests_failed ON requests (at_millis) WHERE status >= 400;

-- The same calls, summed by minute and by how long they took.
CREATE TABLE request_totals (
    minute    INTEGER NOT NULL, -- minutes since 1970
    micros    INTEGER NOT NULL, -- the upper edge of a band of durations
    requests  INTEGER NOT NULL,
    errors    INTEGER NOT NULL,
    bytes_in  INTEGER NOT NULL,
    bytes_out INTEGER NOT NULL,
    PRIMARY KEY (minute, micros)
) WITHOUT ROWID;
