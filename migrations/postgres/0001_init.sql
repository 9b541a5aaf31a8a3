-- Times are seconds since 1970, unless a column says otherwise.

CREATE TABLE replica (
    id TEXT NOT NULL
);
INSERT INTO replica VALUES (replace(gen_random_uuid()::text, '-', ''));

-- Content of files, and pages of manifests and indexes, by BLAKE3 hash.
CREATE TABLE chunks (
    id   BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    hash BYTEA NOT NULL UNIQUE,
    data BYTEA NOT NULL
);

-- Compressing would slow every read and write.
ALTER TABLE chunks ALTER COLUMN data SET STORAGE EXTERNAL;

CREATE TABLE versions (
    dataset    TEXT NOT NULL,
    version    TEXT NOT NULL,
    sequence   BIGINT NOT NULL, -- the highest of a dataset is its current version
    published  BIGINT NOT NULL,
    superseded BIGINT NOT NULL, -- 0 while current
    last_read  BIGINT NOT NULL, -- keeps prune away from running retrievals
    kind       TEXT NOT NULL,
    field      TEXT NOT NULL,
    files      BIGINT NOT NULL,
    bytes      BIGINT NOT NULL,
    longest    BIGINT NOT NULL,
    upload     TEXT NOT NULL, -- the upload that brought this outline
    outline    TEXT NOT NULL,
    PRIMARY KEY (dataset, version)
);

-- Versions on their way in. They keep their chunks from prune.
CREATE TABLE uploads (
    id      TEXT PRIMARY KEY, -- the hash of its dataset and outline
    lease   BIGINT NOT NULL, -- random, to tell this row from an earlier one with the same id
    touched BIGINT NOT NULL,
    outline TEXT NOT NULL
);

CREATE TABLE tokens (
    id      TEXT PRIMARY KEY,
    digest  TEXT NOT NULL,
    name    TEXT NOT NULL,
    role    TEXT NOT NULL,
    created BIGINT NOT NULL
);

-- Browsers that are signed in to the dashboard. A row is of no use without the browser's cookie.
CREATE TABLE sign_ins (
    id      TEXT PRIMARY KEY, -- the digest of the cookie
    token   TEXT NOT NULL, -- the digest of the token that was given, masked with the cookie
    expires BIGINT NOT NULL
);

-- One row for each call of /answer. No column can hold anything of a query's content or sender.
CREATE TABLE requests (
    id        BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    at_millis BIGINT NOT NULL,
    dataset   TEXT NOT NULL, -- empty, like version, unless the replica holds it
    version   TEXT NOT NULL,
    field     TEXT NOT NULL,
    row_count BIGINT NOT NULL,
    bytes_in  BIGINT NOT NULL,
    bytes_out BIGINT NOT NULL,
    micros    BIGINT NOT NULL,
    status    BIGINT NOT NULL
);
CREATE INDEX requests_by_time ON requests (at_millis, id);
CREATE INDEX requests_by_dataset ON requests (dataset, at_millis, id);
CREATE INDEX requests_failed ON requests (at_millis, id) WHERE status >= 400;

-- The same calls, summed by minute and by how long they took.
CREATE TABLE request_totals (
    minute    BIGINT NOT NULL, -- minutes since 1970
    micros    BIGINT NOT NULL, -- the upper edge of a band of durations
    requests  BIGINT NOT NULL,
    errors    BIGINT NOT NULL,
    bytes_in  BIGINT NOT NULL,
    bytes_out BIGINT NOT NULL,
    PRIMARY KEY (minute, micros)
);
