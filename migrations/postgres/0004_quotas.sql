-- The blinded elements that a token may have evaluated in each period: 0 for none, and -1 for no limit.
ALTER TABLE tokens ADD COLUMN quota BIGINT NOT NULL DEFAULT 0;
ALTER TABLE tokens ADD COLUMN quota_seconds BIGINT NOT NULL DEFAULT 0;
-- When the period of its last request began, and how many elements it has used since.
ALTER TABLE tokens ADD COLUMN quota_period BIGINT NOT NULL DEFAULT 0;
ALTER TABLE tokens ADD COLUMN quota_used BIGINT NOT NULL DEFAULT 0;
