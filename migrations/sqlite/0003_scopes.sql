-- These find a dataset's versions without a walk through its history. The first has all that a
-- listing shows, since a row's outline can fill a page.
CREATE INDEX versions_by_sequence
    ON versions (dataset, sequence, version, kind, field, files, bytes, longest, published);
CREATE INDEX versions_current ON versions (dataset) WHERE superseded = 0;
CREATE INDEX versions_by_last_read ON versions (dataset, last_read);
CREATE INDEX changes_deleting ON changes (dataset) WHERE action = 'deleted';

-- A running total over a dataset's commits, up to this one: about how many bytes each left that only
-- the version before it needs. Of the commits so far, only an upper bound is known.
ALTER TABLE versions ADD COLUMN displaced INTEGER NOT NULL DEFAULT 0;
UPDATE versions SET displaced = (
    SELECT coalesce(sum(old.bytes + 100 * old.files), 0) FROM versions AS old
    WHERE old.dataset = versions.dataset AND old.superseded > 0
) WHERE superseded = 0;

-- The last 1,000 versions to come or to get another outline, numbered without gaps. A running prune
-- learns of them here. Triggers fill it, so that it also sees a restore, or an older release's commits.
CREATE TABLE arrivals (
    number  INTEGER PRIMARY KEY,
    dataset TEXT NOT NULL,
    version TEXT NOT NULL
);
CREATE TRIGGER version_comes AFTER INSERT ON versions BEGIN
    INSERT INTO arrivals (dataset, version) VALUES (NEW.dataset, NEW.version);
END;
CREATE TRIGGER outline_changes AFTER UPDATE OF upload ON versions WHEN NEW.upload <> OLD.upload BEGIN
    INSERT INTO arrivals (dataset, version) VALUES (NEW.dataset, NEW.version);
END;
CREATE TRIGGER arrivals_move_on AFTER INSERT ON arrivals BEGIN
    DELETE FROM arrivals WHERE number = NEW.number - 1000;
END;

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
