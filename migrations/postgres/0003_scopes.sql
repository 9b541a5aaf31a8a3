-- These find a dataset's versions without a walk through its history.
CREATE INDEX versions_by_sequence ON versions (dataset, sequence);
CREATE INDEX versions_current ON versions (dataset) WHERE superseded = 0;
CREATE INDEX versions_by_last_read ON versions (dataset, last_read);
CREATE INDEX changes_deleting ON changes (dataset) WHERE action = 'deleted';
-- This finds a version by the start of its id. The primary key cannot, in every collation.
CREATE INDEX versions_by_start ON versions (dataset, version text_pattern_ops);

-- An outline is a list of hashes, which would be slow to compress and would hardly shrink.
ALTER TABLE versions ALTER COLUMN outline SET STORAGE EXTERNAL;
ALTER TABLE uploads ALTER COLUMN outline SET STORAGE EXTERNAL;

-- A running total over a dataset's commits, up to this one: about how many bytes each left that only
-- the version before it needs. Of the commits so far, only an upper bound is known.
ALTER TABLE versions ADD COLUMN displaced BIGINT NOT NULL DEFAULT 0;
UPDATE versions SET displaced = (
    SELECT coalesce(sum(old.bytes + 100 * old.files), 0) FROM versions AS old
    WHERE old.dataset = versions.dataset AND old.superseded > 0
) WHERE superseded = 0;

-- The last 1,000 versions to come or to get another outline, numbered without gaps. A running prune
-- learns of them here. Triggers fill it, so that it also sees a restore, or an older release's commits.
CREATE TABLE arrivals (
    number  BIGINT PRIMARY KEY,
    dataset TEXT NOT NULL,
    version TEXT NOT NULL
);
-- Whoever writes a version holds the lock on the replica's row, so no two take the same number.
CREATE FUNCTION note_arrival() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    latest BIGINT := (SELECT coalesce(max(number), 0) + 1 FROM arrivals);
BEGIN
    INSERT INTO arrivals VALUES (latest, NEW.dataset, NEW.version);
    DELETE FROM arrivals WHERE number = latest - 1000;
    RETURN NULL;
END $$;
CREATE TRIGGER version_comes AFTER INSERT ON versions FOR EACH ROW EXECUTE FUNCTION note_arrival();
CREATE TRIGGER outline_changes AFTER UPDATE OF upload ON versions FOR EACH ROW
    WHEN (NEW.upload <> OLD.upload) EXECUTE FUNCTION note_arrival();

-- Empty for an upload that has not been offered since this column was added.
ALTER TABLE uploads ADD COLUMN dataset TEXT NOT NULL DEFAULT '';
-- 1 once a token for only some datasets has offered it with all of its pages there.
ALTER TABLE uploads ADD COLUMN has_pages BIGINT NOT NULL DEFAULT 0;

-- One row for each batch of chunks that a token for only some datasets has sent to an upload.
CREATE TABLE receipts (
    upload    TEXT NOT NULL REFERENCES uploads (id) ON DELETE CASCADE,
    has_pages BIGINT NOT NULL, -- what the upload had when this batch came
    hashes    BYTEA NOT NULL -- end to end
);
CREATE INDEX receipts_by_upload ON receipts (upload);

-- The last few versions that each token for only some datasets has been downloading.
CREATE TABLE downloads (
    token   TEXT NOT NULL REFERENCES tokens (id) ON DELETE CASCADE,
    dataset TEXT NOT NULL,
    version TEXT NOT NULL,
    turn    BIGINT NOT NULL, -- the highest of a token is its latest
    PRIMARY KEY (token, dataset, version)
);
