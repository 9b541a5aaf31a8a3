-- Tokens that have been revoked, so that the changes which they made keep their names.
CREATE TABLE revoked_tokens (
    id   TEXT PRIMARY KEY,
    name TEXT NOT NULL,
    role TEXT NOT NULL
);
