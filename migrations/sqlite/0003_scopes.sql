-- These find a dataset's newest versions without a walk through its history.
CREATE INDEX versions_by_sequence ON versions (dataset, sequence, version);
CREATE INDEX versions_current ON versions (dataset) WHERE superseded = 0;

-- Empty for an upload that has not been offered since this column was added.
ALTER TABLE uploads ADD COLUMN dataset TEXT NOT NULL DEFAULT '';
-- 1 once a token for only some datasets has offered it with all of its pages there.
ALTER TABLE uploads ADD COLUMN has_pages INTEGER NOT NULL DEFAULT 0;

-- One row for each batch of chunks that a token for only some datasets has sent to an upload.
CREATE TABLE receipts (
    upload    TEXT NOT NULL REFERENCES uploads (id) ON DELETE CASCADE,
    has_pages INTEGER NOT NULL, -- what the upload had when this batch came
    hashes    BLOB NOT NULL -- end to end
);
CREATE INDEX receipts_by_upload ON receipts (upload);

-- The last few versions that each token for only some datasets has been downloading.
CREATE TABLE downloads (
    token   TEXT NOT NULL REFERENCES tokens (id) ON DELETE CASCADE,
    dataset TEXT NOT NULL,
    version TEXT NOT NULL,
    turn    INTEGER NOT NULL, -- the highest of a token is its latest
    PRIMARY KEY (token, dataset, version)
);
