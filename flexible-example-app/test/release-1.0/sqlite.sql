-- A database as release 1.0 wrote it, which every later release must open. Never edit it.
-- Its users have the passwords of client.ts. Some of its names have invisible characters.
-- The administrator's token: eyJhbGciOiJIUzI1NiJ9.eyJ2ZXIiOjEsImlzcyI6ImZsZXhpYmxlLWV4YW1wbGUtYXBwIiwiYXVkIjoiZmxleGlibGUtZXhhbXBsZS1hcHAvYXBpIiwic3ViIjoiMDFhMjk4NWItZjQ1OC03NzA3LThiNWQtMjRiYzk1NWMyN2ZmIiwiaWF0IjoxNzk3ODUyNDkzLCJleHAiOjE3OTc4NTYwOTN9.H3lyZbA92wR35hqJxDj7Z_O1mnqBS2IhkNP_Ju_OxTU
PRAGMA foreign_keys = OFF;
BEGIN TRANSACTION;
CREATE TABLE "audit_entries" ("id" varchar(36) PRIMARY KEY NOT NULL, "action" varchar(100) NOT NULL, "occurred_at" varchar(32) NOT NULL, "actor_id" varchar(36), "actor_email" varchar(254), "subject_id" varchar(100) NOT NULL, "subject_label" varchar(254) NOT NULL, "details" text NOT NULL, "search_text" text NOT NULL);
INSERT INTO "audit_entries" VALUES('01a2985b-f45f-70f1-960d-903d704ec304','administrator.appointed','2026-12-21T11:28:12.895Z',NULL,NULL,'01a2985b-f458-7707-8b5d-24bc955c27ff','admin@example.com','{}','administrator.appointed

01a2985b-f458-7707-8b5d-24bc955c27ff
admin@example.com');
INSERT INTO "audit_entries" VALUES('01a2985b-f514-73fa-8ec8-b3a0c20a2b45','role.created','2026-12-21T11:28:13.076Z','01a2985b-f458-7707-8b5d-24bc955c27ff','admin@example.com','01a2985b-f510-747d-86b4-599e1e30221c','admin​','{"permissions":["users:read"]}','role.created
admin@example.com
01a2985b-f510-747d-86b4-599e1e30221c
admin​');
INSERT INTO "audit_entries" VALUES('01a2985b-f531-7129-a271-90accd13937d','role.created','2026-12-21T11:28:13.105Z','01a2985b-f458-7707-8b5d-24bc955c27ff','admin@example.com','01a2985b-f52f-719f-a1e1-cca29bdbbc45','​','{"permissions":[]}','role.created
admin@example.com
01a2985b-f52f-719f-a1e1-cca29bdbbc45
​');
INSERT INTO "audit_entries" VALUES('01a2985b-f54b-704d-b444-c31d01c0f987','user.created','2026-12-21T11:28:13.131Z','01a2985b-f458-7707-8b5d-24bc955c27ff','admin@example.com','01a2985b-f548-736a-9194-25e9289ba95b','odd@example.com','{"name":"Sam‮nimda","roles":["admin​"]}','user.created
admin@example.com
01a2985b-f548-736a-9194-25e9289ba95b
odd@example.com');
INSERT INTO "audit_entries" VALUES('01a2985b-f559-76d9-8f12-46702ee7de26','role.created','2026-12-21T11:28:13.145Z','01a2985b-f458-7707-8b5d-24bc955c27ff','admin@example.com','01a2985b-f557-730e-a6ee-7ab20914a49e','Gone','{"permissions":[]}','role.created
admin@example.com
01a2985b-f557-730e-a6ee-7ab20914a49e
gone');
INSERT INTO "audit_entries" VALUES('01a2985b-f578-730b-a579-dd7c508af53f','role.deleted','2026-12-21T11:28:13.176Z','01a2985b-f458-7707-8b5d-24bc955c27ff','admin@example.com','01a2985b-f557-730e-a6ee-7ab20914a49e','Gone','{}','role.deleted
admin@example.com
01a2985b-f557-730e-a6ee-7ab20914a49e
gone');
CREATE TABLE "locks" ("name" varchar(100) PRIMARY KEY NOT NULL, "taken_at" varchar(32) NOT NULL);
INSERT INTO "locks" VALUES('sqlite','2026-12-21T11:28:13.186Z');
CREATE TABLE "migrations" ("id" integer PRIMARY KEY AUTOINCREMENT NOT NULL, "timestamp" bigint NOT NULL, "name" varchar NOT NULL);
INSERT INTO "migrations" VALUES(1,1797811200000,'CreateLocks1797811200000');
INSERT INTO "migrations" VALUES(2,1797811201000,'CreateOutbox1797811201000');
INSERT INTO "migrations" VALUES(3,1797811202000,'CreatePermissions1797811202000');
INSERT INTO "migrations" VALUES(4,1797811203000,'CreateRoles1797811203000');
INSERT INTO "migrations" VALUES(5,1797811204000,'CreateUsers1797811204000');
INSERT INTO "migrations" VALUES(6,1797811205000,'CreateAuditEntries1797811205000');
CREATE TABLE "outbox" ("id" varchar(36) PRIMARY KEY NOT NULL, "name" varchar(120) NOT NULL, "payload" text NOT NULL, "failures" integer NOT NULL, "retry_at" varchar(32));
CREATE TABLE "permissions" ("name" varchar(100) PRIMARY KEY NOT NULL, "search_text" text NOT NULL);
INSERT INTO "permissions" VALUES('users:read','users:read');
INSERT INTO "permissions" VALUES('users:write','users:write');
INSERT INTO "permissions" VALUES('roles:read','roles:read');
INSERT INTO "permissions" VALUES('roles:write','roles:write');
INSERT INTO "permissions" VALUES('permissions:read','permissions:read');
INSERT INTO "permissions" VALUES('audit:read','audit:read');
INSERT INTO "permissions" VALUES('routes:read','routes:read');
CREATE TABLE "role_permissions" ("role_id" varchar(36) NOT NULL, "permission_name" varchar(100) NOT NULL, CONSTRAINT "FK_178199805b901ccd220ab7740ec" FOREIGN KEY ("role_id") REFERENCES "roles" ("id") ON DELETE CASCADE ON UPDATE CASCADE, CONSTRAINT "FK_127b8ca4f6dac693657f5bb602c" FOREIGN KEY ("permission_name") REFERENCES "permissions" ("name") ON DELETE CASCADE ON UPDATE CASCADE, PRIMARY KEY ("role_id", "permission_name"));
INSERT INTO "role_permissions" VALUES('01a2985b-f446-75c6-ad33-48e0802249df','users:read');
INSERT INTO "role_permissions" VALUES('01a2985b-f446-75c6-ad33-48e0802249df','users:write');
INSERT INTO "role_permissions" VALUES('01a2985b-f446-75c6-ad33-48e0802249df','roles:read');
INSERT INTO "role_permissions" VALUES('01a2985b-f446-75c6-ad33-48e0802249df','roles:write');
INSERT INTO "role_permissions" VALUES('01a2985b-f446-75c6-ad33-48e0802249df','permissions:read');
INSERT INTO "role_permissions" VALUES('01a2985b-f446-75c6-ad33-48e0802249df','audit:read');
INSERT INTO "role_permissions" VALUES('01a2985b-f446-75c6-ad33-48e0802249df','routes:read');
INSERT INTO "role_permissions" VALUES('01a2985b-f510-747d-86b4-599e1e30221c','users:read');
CREATE TABLE "roles" ("id" varchar(36) PRIMARY KEY NOT NULL, "name" varchar(60) NOT NULL, "live_name" varchar(120), "search_text" text NOT NULL, "created_at" varchar(32) NOT NULL, "deleted_at" varchar(32));
INSERT INTO "roles" VALUES('01a2985b-f446-75c6-ad33-48e0802249df','admin','admin','admin','2026-12-21T11:28:12.870Z',NULL);
INSERT INTO "roles" VALUES('01a2985b-f510-747d-86b4-599e1e30221c','admin​','admin​','admin​','2026-12-21T11:28:13.072Z',NULL);
INSERT INTO "roles" VALUES('01a2985b-f52f-719f-a1e1-cca29bdbbc45','​','​','​','2026-12-21T11:28:13.103Z',NULL);
INSERT INTO "roles" VALUES('01a2985b-f557-730e-a6ee-7ab20914a49e','Gone',NULL,'gone','2026-12-21T11:28:13.143Z','2026-12-21T11:28:13.171Z');
CREATE TABLE "user_roles" ("user_id" varchar(36) NOT NULL, "role_id" varchar(36) NOT NULL, CONSTRAINT "FK_87b8888186ca9769c960e926870" FOREIGN KEY ("user_id") REFERENCES "users" ("id") ON DELETE CASCADE ON UPDATE CASCADE, CONSTRAINT "FK_b23c65e50a758245a33ee35fda1" FOREIGN KEY ("role_id") REFERENCES "roles" ("id") ON DELETE CASCADE ON UPDATE CASCADE, PRIMARY KEY ("user_id", "role_id"));
INSERT INTO "user_roles" VALUES('01a2985b-f458-7707-8b5d-24bc955c27ff','01a2985b-f446-75c6-ad33-48e0802249df');
INSERT INTO "user_roles" VALUES('01a2985b-f548-736a-9194-25e9289ba95b','01a2985b-f510-747d-86b4-599e1e30221c');
CREATE TABLE "users" ("id" varchar(36) PRIMARY KEY NOT NULL, "email" varchar(254) NOT NULL, "live_email" varchar(254), "name" varchar(100) NOT NULL, "password_hash" varchar(255) NOT NULL, "token_version" integer NOT NULL, "search_text" text NOT NULL, "created_at" varchar(32) NOT NULL, "deleted_at" varchar(32));
INSERT INTO "users" VALUES('01a2985b-f458-7707-8b5d-24bc955c27ff','admin@example.com','admin@example.com','Administrator','$scrypt$ln=4,r=8,p=3$Fb5n2jZfVSPPNa5vzHhsDQ$G-4JYFOP1ENz0dGoWAAuQRov191P8Oc-cjOUOEDEXeI',1,'admin@example.com
administrator','2026-12-21T11:28:12.888Z',NULL);
INSERT INTO "users" VALUES('01a2985b-f548-736a-9194-25e9289ba95b','odd@example.com','odd@example.com','Sam‮nimda','$scrypt$ln=4,r=8,p=3$PtAm6o3M4wKbwwoiAY5H1Q$0axd9_Qe0WcFk_D0DpHgHtBxHg5QsFa4wIOT4dmaD0E',1,'odd@example.com
sam‮nimda','2026-12-21T11:28:13.128Z',NULL);
CREATE UNIQUE INDEX "roles_live_name" ON "roles" ("live_name") ;
CREATE INDEX "IDX_178199805b901ccd220ab7740e" ON "role_permissions" ("role_id") ;
CREATE INDEX "IDX_127b8ca4f6dac693657f5bb602" ON "role_permissions" ("permission_name") ;
CREATE UNIQUE INDEX "users_live_email" ON "users" ("live_email") ;
CREATE INDEX "IDX_87b8888186ca9769c960e92687" ON "user_roles" ("user_id") ;
CREATE INDEX "IDX_b23c65e50a758245a33ee35fda" ON "user_roles" ("role_id") ;
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('migrations',6);
COMMIT;
