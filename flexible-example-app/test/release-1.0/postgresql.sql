-- A database as release 1.0 wrote it, which every later release must open. Never edit it.
-- Its users have the passwords of client.ts. Some of its names have invisible characters.
-- The administrator's token: eyJhbGciOiJIUzI1NiJ9.eyJ2ZXIiOjEsImlzcyI6ImZsZXhpYmxlLWV4YW1wbGUtYXBwIiwiYXVkIjoiZmxleGlibGUtZXhhbXBsZS1hcHAvYXBpIiwic3ViIjoiMDFhMjk4NWItZmI3MS03MzlhLWIwZWItNTU0MWNiMzYyNTY2IiwiaWF0IjoxNzk3ODUyNDk0LCJleHAiOjE3OTc4NTYwOTR9.Ch7czFt8xvjR_G8B1EmVqdvfyqspFYAXhFx2pNqZI6w
CREATE TABLE public.audit_entries (
    id character varying(36) NOT NULL,
    action character varying(100) NOT NULL,
    occurred_at character varying(32) NOT NULL,
    actor_id character varying(36),
    actor_email character varying(254),
    subject_id character varying(100) NOT NULL,
    subject_label character varying(254) NOT NULL,
    details text NOT NULL,
    search_text text NOT NULL
);
CREATE TABLE public.locks (
    name character varying(100) NOT NULL,
    taken_at character varying(32) NOT NULL
);
CREATE TABLE public.migrations (
    id integer NOT NULL,
    "timestamp" bigint NOT NULL,
    name character varying NOT NULL
);
CREATE SEQUENCE public.migrations_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.migrations_id_seq OWNED BY public.migrations.id;
CREATE TABLE public.outbox (
    id character varying(36) NOT NULL,
    name character varying(120) NOT NULL,
    payload text NOT NULL,
    failures integer NOT NULL,
    retry_at character varying(32)
);
CREATE TABLE public.permissions (
    name character varying(100) NOT NULL,
    search_text text NOT NULL
);
CREATE TABLE public.role_permissions (
    role_id character varying(36) NOT NULL,
    permission_name character varying(100) NOT NULL
);
CREATE TABLE public.roles (
    id character varying(36) NOT NULL,
    name character varying(60) NOT NULL,
    live_name character varying(120),
    search_text text NOT NULL,
    created_at character varying(32) NOT NULL,
    deleted_at character varying(32)
);
CREATE TABLE public.user_roles (
    user_id character varying(36) NOT NULL,
    role_id character varying(36) NOT NULL
);
CREATE TABLE public.users (
    id character varying(36) NOT NULL,
    email character varying(254) NOT NULL,
    live_email character varying(254),
    name character varying(100) NOT NULL,
    password_hash character varying(255) NOT NULL,
    token_version integer NOT NULL,
    search_text text NOT NULL,
    created_at character varying(32) NOT NULL,
    deleted_at character varying(32)
);
ALTER TABLE ONLY public.migrations ALTER COLUMN id SET DEFAULT nextval('public.migrations_id_seq'::regclass);
INSERT INTO public.audit_entries VALUES ('01a2985b-fb7b-70db-9291-9d9e5805da6c', 'administrator.appointed', '2026-12-21T11:28:14.715Z', NULL, NULL, '01a2985b-fb71-739a-b0eb-5541cb362566', 'admin@example.com', '{}', 'administrator.appointed
01a2985b-fb71-739a-b0eb-5541cb362566
admin@example.com');
INSERT INTO public.audit_entries VALUES ('01a2985b-fbfd-74b7-8c79-36ab182018d4', 'role.created', '2026-12-21T11:28:14.845Z', '01a2985b-fb71-739a-b0eb-5541cb362566', 'admin@example.com', '01a2985b-fbf7-72dd-a04a-d344241febd7', 'admin​', '{"permissions":["users:read"]}', 'role.created
admin@example.com
01a2985b-fbf7-72dd-a04a-d344241febd7
admin​');
INSERT INTO public.audit_entries VALUES ('01a2985b-fc21-7727-b838-69604b37f584', 'role.created', '2026-12-21T11:28:14.881Z', '01a2985b-fb71-739a-b0eb-5541cb362566', 'admin@example.com', '01a2985b-fc1b-76cf-96e0-50f9b92d7290', '​', '{"permissions":[]}', 'role.created
admin@example.com
01a2985b-fc1b-76cf-96e0-50f9b92d7290
​');
INSERT INTO public.audit_entries VALUES ('01a2985b-fc48-724c-ae59-0acd9219eb63', 'user.created', '2026-12-21T11:28:14.920Z', '01a2985b-fb71-739a-b0eb-5541cb362566', 'admin@example.com', '01a2985b-fc3f-7040-9902-85eedb06a218', 'odd@example.com', '{"name":"Sam‮nimda","roles":["admin​"]}', 'user.created
admin@example.com
01a2985b-fc3f-7040-9902-85eedb06a218
odd@example.com');
INSERT INTO public.audit_entries VALUES ('01a2985b-fc68-76af-adf0-f5218dcb4178', 'role.created', '2026-12-21T11:28:14.952Z', '01a2985b-fb71-739a-b0eb-5541cb362566', 'admin@example.com', '01a2985b-fc5e-7509-9976-3898544c6408', 'Gone', '{"permissions":[]}', 'role.created
admin@example.com
01a2985b-fc5e-7509-9976-3898544c6408
gone');
INSERT INTO public.audit_entries VALUES ('01a2985b-fc91-72da-8983-52891edc1be2', 'role.deleted', '2026-12-21T11:28:14.993Z', '01a2985b-fb71-739a-b0eb-5541cb362566', 'admin@example.com', '01a2985b-fc5e-7509-9976-3898544c6408', 'Gone', '{}', 'role.deleted
admin@example.com
01a2985b-fc5e-7509-9976-3898544c6408
gone');
INSERT INTO public.locks VALUES ('access', '2026-12-21T11:28:14.973Z');
INSERT INTO public.locks VALUES ('audit', '2026-12-21T11:28:14.999Z');
INSERT INTO public.migrations VALUES (1, 1797811200000, 'CreateLocks1797811200000');
INSERT INTO public.migrations VALUES (2, 1797811201000, 'CreateOutbox1797811201000');
INSERT INTO public.migrations VALUES (3, 1797811202000, 'CreatePermissions1797811202000');
INSERT INTO public.migrations VALUES (4, 1797811203000, 'CreateRoles1797811203000');
INSERT INTO public.migrations VALUES (5, 1797811204000, 'CreateUsers1797811204000');
INSERT INTO public.migrations VALUES (6, 1797811205000, 'CreateAuditEntries1797811205000');
INSERT INTO public.permissions VALUES ('users:read', 'users:read');
INSERT INTO public.permissions VALUES ('users:write', 'users:write');
INSERT INTO public.permissions VALUES ('roles:read', 'roles:read');
INSERT INTO public.permissions VALUES ('roles:write', 'roles:write');
INSERT INTO public.permissions VALUES ('permissions:read', 'permissions:read');
INSERT INTO public.permissions VALUES ('audit:read', 'audit:read');
INSERT INTO public.permissions VALUES ('routes:read', 'routes:read');
INSERT INTO public.role_permissions VALUES ('01a2985b-fb5b-7551-8a3b-f032f43c4658', 'users:read');
INSERT INTO public.role_permissions VALUES ('01a2985b-fb5b-7551-8a3b-f032f43c4658', 'users:write');
INSERT INTO public.role_permissions VALUES ('01a2985b-fb5b-7551-8a3b-f032f43c4658', 'roles:read');
INSERT INTO public.role_permissions VALUES ('01a2985b-fb5b-7551-8a3b-f032f43c4658', 'roles:write');
INSERT INTO public.role_permissions VALUES ('01a2985b-fb5b-7551-8a3b-f032f43c4658', 'permissions:read');
INSERT INTO public.role_permissions VALUES ('01a2985b-fb5b-7551-8a3b-f032f43c4658', 'audit:read');
INSERT INTO public.role_permissions VALUES ('01a2985b-fb5b-7551-8a3b-f032f43c4658', 'routes:read');
INSERT INTO public.role_permissions VALUES ('01a2985b-fbf7-72dd-a04a-d344241febd7', 'users:read');
INSERT INTO public.roles VALUES ('01a2985b-fb5b-7551-8a3b-f032f43c4658', 'admin', 'admin', 'admin', '2026-12-21T11:28:14.683Z', NULL);
INSERT INTO public.roles VALUES ('01a2985b-fbf7-72dd-a04a-d344241febd7', 'admin​', 'admin​', 'admin​', '2026-12-21T11:28:14.839Z', NULL);
INSERT INTO public.roles VALUES ('01a2985b-fc1b-76cf-96e0-50f9b92d7290', '​', '​', '​', '2026-12-21T11:28:14.875Z', NULL);
INSERT INTO public.roles VALUES ('01a2985b-fc5e-7509-9976-3898544c6408', 'Gone', NULL, 'gone', '2026-12-21T11:28:14.942Z', '2026-12-21T11:28:14.980Z');
INSERT INTO public.user_roles VALUES ('01a2985b-fb71-739a-b0eb-5541cb362566', '01a2985b-fb5b-7551-8a3b-f032f43c4658');
INSERT INTO public.user_roles VALUES ('01a2985b-fc3f-7040-9902-85eedb06a218', '01a2985b-fbf7-72dd-a04a-d344241febd7');
INSERT INTO public.users VALUES ('01a2985b-fb71-739a-b0eb-5541cb362566', 'admin@example.com', 'admin@example.com', 'Administrator', '$scrypt$ln=4,r=8,p=3$5Q-tMSK6YKVHGHe0dTIFeg$3T2ZX-LaX7Uq-XdtALdTgxc17Rnn9F9mnNNAF6BI68Y', 1, 'admin@example.com
administrator', '2026-12-21T11:28:14.705Z', NULL);
INSERT INTO public.users VALUES ('01a2985b-fc3f-7040-9902-85eedb06a218', 'odd@example.com', 'odd@example.com', 'Sam‮nimda', '$scrypt$ln=4,r=8,p=3$GN_IsgNgvbszBKdigHE7Lw$2c8-3rTRv9vLqP6WTXVhuLbBu_cv9XnFu3_d1JmhpPY', 1, 'odd@example.com
sam‮nimda', '2026-12-21T11:28:14.911Z', NULL);
SELECT pg_catalog.setval('public.migrations_id_seq', 6, true);
ALTER TABLE ONLY public.user_roles
    ADD CONSTRAINT "PK_23ed6f04fe43066df08379fd034" PRIMARY KEY (user_id, role_id);
ALTER TABLE ONLY public.outbox
    ADD CONSTRAINT "PK_340ab539f309f03bdaa14aa7649" PRIMARY KEY (id);
ALTER TABLE ONLY public.permissions
    ADD CONSTRAINT "PK_48ce552495d14eae9b187bb6716" PRIMARY KEY (name);
ALTER TABLE ONLY public.audit_entries
    ADD CONSTRAINT "PK_6b1623bcad4d04530b76548d619" PRIMARY KEY (id);
ALTER TABLE ONLY public.migrations
    ADD CONSTRAINT "PK_8c82d7f526340ab734260ea46be" PRIMARY KEY (id);
ALTER TABLE ONLY public.users
    ADD CONSTRAINT "PK_a3ffb1c0c8416b9fc6f907b7433" PRIMARY KEY (id);
ALTER TABLE ONLY public.locks
    ADD CONSTRAINT "PK_a4b0a3c7fe4f1b11418e0a2356e" PRIMARY KEY (name);
ALTER TABLE ONLY public.roles
    ADD CONSTRAINT "PK_c1433d71a4838793a49dcad46ab" PRIMARY KEY (id);
ALTER TABLE ONLY public.role_permissions
    ADD CONSTRAINT "PK_fff9a58018e6a23894e721e09e2" PRIMARY KEY (role_id, permission_name);
CREATE INDEX "IDX_127b8ca4f6dac693657f5bb602" ON public.role_permissions USING btree (permission_name);
CREATE INDEX "IDX_178199805b901ccd220ab7740e" ON public.role_permissions USING btree (role_id);
CREATE INDEX "IDX_87b8888186ca9769c960e92687" ON public.user_roles USING btree (user_id);
CREATE INDEX "IDX_b23c65e50a758245a33ee35fda" ON public.user_roles USING btree (role_id);
CREATE UNIQUE INDEX roles_live_name ON public.roles USING btree (live_name);
CREATE UNIQUE INDEX users_live_email ON public.users USING btree (live_email);
ALTER TABLE ONLY public.role_permissions
    ADD CONSTRAINT "FK_127b8ca4f6dac693657f5bb602c" FOREIGN KEY (permission_name) REFERENCES public.permissions(name) ON UPDATE CASCADE ON DELETE CASCADE;
ALTER TABLE ONLY public.role_permissions
    ADD CONSTRAINT "FK_178199805b901ccd220ab7740ec" FOREIGN KEY (role_id) REFERENCES public.roles(id) ON UPDATE CASCADE ON DELETE CASCADE;
ALTER TABLE ONLY public.user_roles
    ADD CONSTRAINT "FK_87b8888186ca9769c960e926870" FOREIGN KEY (user_id) REFERENCES public.users(id) ON UPDATE CASCADE ON DELETE CASCADE;
ALTER TABLE ONLY public.user_roles
    ADD CONSTRAINT "FK_b23c65e50a758245a33ee35fda1" FOREIGN KEY (role_id) REFERENCES public.roles(id) ON UPDATE CASCADE ON DELETE CASCADE;
