-- A result store as format 1 wrote it. Every later release must open it.
BEGIN TRANSACTION;
CREATE TABLE runs (
    key TEXT PRIMARY KEY, status TEXT NOT NULL, message TEXT, value REAL, bound REAL,
    excess INTEGER, end_effect INTEGER, seconds REAL, build_seconds REAL, solve_seconds REAL,
    repeats INTEGER, peak_megabytes REAL, plan TEXT, details TEXT, environment TEXT,
    options TEXT, checksum TEXT, finished TEXT
);
INSERT INTO "runs" VALUES('fdd6df0296e06ae626a8e7704b723d1b042ce26edb629bf1a4a434372a227738','over-budget','',21.0,16.0,1,1,3.16774000111763598397e-04,NULL,NULL,5,37.2736,'[[1],[3]]','{}','{"processor":"AMD EPYC","cores":2,"system":"Linux","versions":{"lilienrao":"0.1.0","python":"3.11.7","charset-normalizer":"3.5.3","numpy":"2.4.6","openpyxl":"3.1.5","pandas":"3.1.2"},"source_digest":"ef1a30fc00f73113bd291d2e4713c853b6fb38873aaa8d6796806d0bbc2b9206"}','{"time_limit":60.0,"memory_limit":4000.0,"repeats":5,"solver_options":{}}','cbb854ecc940558de7585eb351aa083fcc4edc2930d96f0faa76f654030e17b7','2026-12-20T07:35:30+00:00');
INSERT INTO "runs" VALUES('6f03c3f3d1abc2d0013796c4fcacf4a69a3d82e49897baae475bd898330fe04b','optimal','',15.0,15.0,0,NULL,1.54117600004610721953e-03,NULL,NULL,5,38.469632,'[[0],[3]]','{"priced_bound":16.0,"rounds":1,"fallback":false}','{"processor":"AMD EPYC","cores":2,"system":"Linux","versions":{"lilienrao":"0.1.0","python":"3.11.7","charset-normalizer":"3.5.3","highspy":"1.16.1","numpy":"2.4.6","openpyxl":"3.1.5","pandas":"3.1.2"},"source_digest":"09e512c37641ad89e1b9c78666f202b6af286aa141a95ea38f0b4d60d7a1288e"}','{"time_limit":60.0,"memory_limit":4000.0,"repeats":5,"solver_options":{}}','cbb854ecc940558de7585eb351aa083fcc4edc2930d96f0faa76f654030e17b7','2026-12-20T07:35:30+00:00');
INSERT INTO "runs" VALUES('ac2a71d66f2d5127e23b127ad3446caeecc94cd43d651c465790babcd7663a6e','optimal','',21.0,21.0,0,NULL,7.7448999991247546859e-04,NULL,NULL,5,38.117376,'[[1],[3]]','{"priced_bound":21.0,"rounds":0,"fallback":false}','{"processor":"AMD EPYC","cores":2,"system":"Linux","versions":{"lilienrao":"0.1.0","python":"3.11.7","charset-normalizer":"3.5.3","highspy":"1.16.1","numpy":"2.4.6","openpyxl":"3.1.5","pandas":"3.1.2"},"source_digest":"09e512c37641ad89e1b9c78666f202b6af286aa141a95ea38f0b4d60d7a1288e"}','{"time_limit":60.0,"memory_limit":4000.0,"repeats":5,"solver_options":{}}','38333158429258a0f70686fcb128ce1d337a50adb1aae107756fe567c1dfc07a','2026-12-20T07:35:31+00:00');
CREATE TABLE selection (
    suite TEXT, instance TEXT, family TEXT, series TEXT, markets INTEGER, years INTEGER,
    budget INTEGER, solver TEXT, key TEXT, spent_key TEXT, PRIMARY KEY (instance, solver)
);
INSERT INTO "selection" VALUES('overshoot.json','overshoot','files','files',2,1,3,'greedy-overshoot','fdd6df0296e06ae626a8e7704b723d1b042ce26edb629bf1a4a434372a227738','ac2a71d66f2d5127e23b127ad3446caeecc94cd43d651c465790babcd7663a6e');
INSERT INTO "selection" VALUES('overshoot.json','overshoot','files','files',2,1,3,'exact','6f03c3f3d1abc2d0013796c4fcacf4a69a3d82e49897baae475bd898330fe04b',NULL);
COMMIT;
PRAGMA user_version = 1;
