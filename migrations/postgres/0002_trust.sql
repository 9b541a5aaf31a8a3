-- Names of datasets, or prefixes with a * after them, with spaces between. Empty allows all.
ALTER TABLE tokens ADD COLUMN datasets TEXT NOT NULL DEFAULT '';
-- Requests a second on each node, or 0 for no limit.
ALTER TABLE tokens ADD COLUMN rate BIGINT NOT NULL DEFAULT 0;

-- For each dataset and key, the statement with the highest sequence. It keeps its version from prune.
CREATE TABLE statements (
    dataset   TEXT NOT NULL,
    publisher TEXT NOT NULL, -- the public key, in hexadecimal
    sequence  BIGINT NOT NULL,
    version   TEXT NOT NULL,
    note      TEXT NOT NULL,
    PRIMARY KEY (dataset, publisher)
);

-- Who changed what.
CREATE TABLE changes (
    id      BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    made    BIGINT NOT NULL,
    dataset TEXT NOT NULL,
    action  TEXT NOT NULL,
    version TEXT NOT NULL, -- empty where a whole dataset was deleted
    token   TEXT NOT NULL -- its id
);
CREATE INDEX changes_by_dataset ON changes (dataset, id);
