-- docs/database.md describes each column. Times are UTC in ISO 8601, which sorts as text.

CREATE TABLE sensors (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL,
    settings TEXT NOT NULL UNIQUE
) STRICT;

CREATE TABLE objects (
    number INTEGER PRIMARY KEY,
    name TEXT,
    designator TEXT,
    has_given_number INTEGER NOT NULL,
    status TEXT NOT NULL CHECK (status IN ('active', 'retired', 'merged', 'dissolved')),
    merged_into INTEGER REFERENCES objects DEFERRABLE INITIALLY DEFERRED,
    orbit INTEGER NOT NULL REFERENCES orbits DEFERRABLE INITIALLY DEFERRED,
    prior INTEGER REFERENCES orbits DEFERRABLE INITIALLY DEFERRED,
    window_start TEXT,
    has_earlier INTEGER NOT NULL,
    unexplained TEXT,
    twin INTEGER,
    watch TEXT NOT NULL
) STRICT;
CREATE INDEX objects_by_status ON objects (status);

CREATE TABLE tracks (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE,
    first TEXT NOT NULL,
    last TEXT NOT NULL,
    object INTEGER REFERENCES objects DEFERRABLE INITIALLY DEFERRED,
    sensor INTEGER NOT NULL REFERENCES sensors,
    notes TEXT NOT NULL,
    observations TEXT NOT NULL
) STRICT;
CREATE INDEX tracks_by_object ON tracks (object, first);
CREATE INDEX tracks_by_time ON tracks (last, first);

CREATE TABLE orbits (
    id INTEGER PRIMARY KEY,
    object INTEGER NOT NULL REFERENCES objects DEFERRABLE INITIALLY DEFERRED,
    epoch TEXT NOT NULL,
    state TEXT NOT NULL,
    is_imported INTEGER NOT NULL,
    elements TEXT,
    orbit_set BLOB,
    CHECK ((elements IS NULL) <> (orbit_set IS NULL))
) STRICT;
CREATE INDEX orbits_by_object ON orbits (object, epoch);
CREATE INDEX orbits_by_epoch ON orbits (epoch);

CREATE TABLE manoeuvres (
    object INTEGER NOT NULL REFERENCES objects DEFERRABLE INITIALLY DEFERRED,
    time TEXT NOT NULL,
    earliest TEXT NOT NULL,
    latest TEXT NOT NULL,
    outward_km_s REAL NOT NULL,
    forward_km_s REAL NOT NULL,
    normal_km_s REAL NOT NULL,
    lower_km_s REAL NOT NULL,
    upper_km_s REAL NOT NULL
) STRICT;
CREATE INDEX manoeuvres_by_object ON manoeuvres (object, time);
