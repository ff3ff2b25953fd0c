-- A database as release 1.0 wrote it, which every later release must open. Never edit it.
-- Its users have the passwords of client.ts. Some of its names have invisible characters.
-- The administrator's token: eyJhbGciOiJIUzI1NiJ9.eyJ2ZXIiOjEsImlzcyI6ImZsZXhpYmxlLWV4YW1wbGUtYXBwIiwiYXVkIjoiZmxleGlibGUtZXhhbXBsZS1hcHAvYXBpIiwic3ViIjoiMDFhMjk4NWMtMDFjNi03MmJhLWE2N2MtZDE2NDMyOTI0OGU0IiwiaWF0IjoxNzk3ODUyNDk2LCJleHAiOjE3OTc4NTYwOTZ9.HTBy11vIsWoOa1fm15XIN9xhK3dtePMYpF6PKprE1nA
SET NAMES utf8mb4;
SET FOREIGN_KEY_CHECKS = 0;
CREATE TABLE `audit_entries` (
  `id` varchar(36) NOT NULL,
  `action` varchar(100) NOT NULL,
  `occurred_at` varchar(32) NOT NULL,
  `actor_id` varchar(36) DEFAULT NULL,
  `actor_email` varchar(254) DEFAULT NULL,
  `subject_id` varchar(100) NOT NULL,
  `subject_label` varchar(254) NOT NULL,
  `details` text NOT NULL,
  `search_text` text NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
INSERT INTO `audit_entries` VALUES
('01a2985c-01d0-775f-816c-ada1ee4571e2','administrator.appointed','2026-12-21T11:28:16.336Z',NULL,NULL,'01a2985c-01c6-72ba-a67c-d164329248e4','admin@example.com','{}','administrator.appointed\n\n01a2985c-01c6-72ba-a67c-d164329248e4\nadmin@example.com'),
('01a2985c-0249-73ac-a5f2-c788cd1f0326','role.created','2026-12-21T11:28:16.457Z','01a2985c-01c6-72ba-a67c-d164329248e4','admin@example.com','01a2985c-023f-71fe-9b06-19d8bb20fe54','admin​','{\"permissions\":[\"users:read\"]}','role.created\nadmin@example.com\n01a2985c-023f-71fe-9b06-19d8bb20fe54\nadmin​'),
('01a2985c-026b-7559-aa9e-09a852cd57e4','role.created','2026-12-21T11:28:16.491Z','01a2985c-01c6-72ba-a67c-d164329248e4','admin@example.com','01a2985c-0262-724e-be5c-b940b7698cfa','​','{\"permissions\":[]}','role.created\nadmin@example.com\n01a2985c-0262-724e-be5c-b940b7698cfa\n​'),
('01a2985c-028b-71ce-bb51-c6bcea1affb3','user.created','2026-12-21T11:28:16.523Z','01a2985c-01c6-72ba-a67c-d164329248e4','admin@example.com','01a2985c-0281-718a-9d69-3ecb9387ad5b','odd@example.com','{\"name\":\"Sam‮nimda\",\"roles\":[\"admin​\"]}','user.created\nadmin@example.com\n01a2985c-0281-718a-9d69-3ecb9387ad5b\nodd@example.com'),
('01a2985c-02a2-75c4-a2f2-bacfef58efc9','role.created','2026-12-21T11:28:16.546Z','01a2985c-01c6-72ba-a67c-d164329248e4','admin@example.com','01a2985c-029d-769a-90b6-be9ce7a36f25','Gone','{\"permissions\":[]}','role.created\nadmin@example.com\n01a2985c-029d-769a-90b6-be9ce7a36f25\ngone'),
('01a2985c-02cd-72ae-8f23-4cc5bb05c082','role.deleted','2026-12-21T11:28:16.589Z','01a2985c-01c6-72ba-a67c-d164329248e4','admin@example.com','01a2985c-029d-769a-90b6-be9ce7a36f25','Gone','{}','role.deleted\nadmin@example.com\n01a2985c-029d-769a-90b6-be9ce7a36f25\ngone');
CREATE TABLE `locks` (
  `name` varchar(100) NOT NULL,
  `taken_at` varchar(32) NOT NULL,
  PRIMARY KEY (`name`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
INSERT INTO `locks` VALUES
('access','2026-12-21T11:28:16.561Z'),
('audit','2026-12-21T11:28:16.606Z');
CREATE TABLE `migrations` (
  `id` int(11) NOT NULL AUTO_INCREMENT,
  `timestamp` bigint(20) NOT NULL,
  `name` varchar(255) NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB AUTO_INCREMENT=7 DEFAULT CHARSET=latin1 COLLATE=latin1_swedish_ci;
INSERT INTO `migrations` VALUES
(1,1797811200000,'CreateLocks1797811200000'),
(2,1797811201000,'CreateOutbox1797811201000'),
(3,1797811202000,'CreatePermissions1797811202000'),
(4,1797811203000,'CreateRoles1797811203000'),
(5,1797811204000,'CreateUsers1797811204000'),
(6,1797811205000,'CreateAuditEntries1797811205000');
CREATE TABLE `outbox` (
  `id` varchar(36) NOT NULL,
  `name` varchar(120) NOT NULL,
  `payload` text NOT NULL,
  `failures` int(11) NOT NULL,
  `retry_at` varchar(32) DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
CREATE TABLE `permissions` (
  `name` varchar(100) NOT NULL,
  `search_text` text NOT NULL,
  PRIMARY KEY (`name`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
INSERT INTO `permissions` VALUES
('audit:read','audit:read'),
('permissions:read','permissions:read'),
('roles:read','roles:read'),
('roles:write','roles:write'),
('routes:read','routes:read'),
('users:read','users:read'),
('users:write','users:write');
CREATE TABLE `role_permissions` (
  `role_id` varchar(36) NOT NULL,
  `permission_name` varchar(100) NOT NULL,
  PRIMARY KEY (`role_id`,`permission_name`),
  KEY `IDX_178199805b901ccd220ab7740e` (`role_id`),
  KEY `IDX_127b8ca4f6dac693657f5bb602` (`permission_name`),
  CONSTRAINT `FK_127b8ca4f6dac693657f5bb602c` FOREIGN KEY (`permission_name`) REFERENCES `permissions` (`name`) ON DELETE CASCADE ON UPDATE CASCADE,
  CONSTRAINT `FK_178199805b901ccd220ab7740ec` FOREIGN KEY (`role_id`) REFERENCES `roles` (`id`) ON DELETE CASCADE ON UPDATE CASCADE
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
INSERT INTO `role_permissions` VALUES
('01a2985c-01b2-7602-bd98-9cf04082f816','audit:read'),
('01a2985c-01b2-7602-bd98-9cf04082f816','permissions:read'),
('01a2985c-01b2-7602-bd98-9cf04082f816','roles:read'),
('01a2985c-01b2-7602-bd98-9cf04082f816','roles:write'),
('01a2985c-01b2-7602-bd98-9cf04082f816','routes:read'),
('01a2985c-01b2-7602-bd98-9cf04082f816','users:read'),
('01a2985c-01b2-7602-bd98-9cf04082f816','users:write'),
('01a2985c-023f-71fe-9b06-19d8bb20fe54','users:read');
CREATE TABLE `roles` (
  `id` varchar(36) NOT NULL,
  `name` varchar(60) NOT NULL,
  `live_name` varchar(120) DEFAULT NULL,
  `search_text` text NOT NULL,
  `created_at` varchar(32) NOT NULL,
  `deleted_at` varchar(32) DEFAULT NULL,
  PRIMARY KEY (`id`),
  UNIQUE KEY `roles_live_name` (`live_name`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
INSERT INTO `roles` VALUES
('01a2985c-01b2-7602-bd98-9cf04082f816','admin','admin','admin','2026-12-21T11:28:16.307Z',NULL),
('01a2985c-023f-71fe-9b06-19d8bb20fe54','admin​','admin​','admin​','2026-12-21T11:28:16.448Z',NULL),
('01a2985c-0262-724e-be5c-b940b7698cfa','​','​','​','2026-12-21T11:28:16.482Z',NULL),
('01a2985c-029d-769a-90b6-be9ce7a36f25','Gone',NULL,'gone','2026-12-21T11:28:16.541Z','2026-12-21T11:28:16.572Z');
CREATE TABLE `user_roles` (
  `user_id` varchar(36) NOT NULL,
  `role_id` varchar(36) NOT NULL,
  PRIMARY KEY (`user_id`,`role_id`),
  KEY `IDX_87b8888186ca9769c960e92687` (`user_id`),
  KEY `IDX_b23c65e50a758245a33ee35fda` (`role_id`),
  CONSTRAINT `FK_87b8888186ca9769c960e926870` FOREIGN KEY (`user_id`) REFERENCES `users` (`id`) ON DELETE CASCADE ON UPDATE CASCADE,
  CONSTRAINT `FK_b23c65e50a758245a33ee35fda1` FOREIGN KEY (`role_id`) REFERENCES `roles` (`id`) ON DELETE CASCADE ON UPDATE CASCADE
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
INSERT INTO `user_roles` VALUES
('01a2985c-01c6-72ba-a67c-d164329248e4','01a2985c-01b2-7602-bd98-9cf04082f816'),
('01a2985c-0281-718a-9d69-3ecb9387ad5b','01a2985c-023f-71fe-9b06-19d8bb20fe54');
CREATE TABLE `users` (
  `id` varchar(36) NOT NULL,
  `email` varchar(254) NOT NULL,
  `live_email` varchar(254) DEFAULT NULL,
  `name` varchar(100) NOT NULL,
  `password_hash` varchar(255) NOT NULL,
  `token_version` int(11) NOT NULL,
  `search_text` text NOT NULL,
  `created_at` varchar(32) NOT NULL,
  `deleted_at` varchar(32) DEFAULT NULL,
  PRIMARY KEY (`id`),
  UNIQUE KEY `users_live_email` (`live_email`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin;
INSERT INTO `users` VALUES
('01a2985c-01c6-72ba-a67c-d164329248e4','admin@example.com','admin@example.com','Administrator','$scrypt$ln=4,r=8,p=3$yD5kic3zzcrhgcYK3oGbhw$zgBbrJROEvgwd3zNH5sS7M4IhVTYBWu0QQCfMjlLpNU',1,'admin@example.com\nadministrator','2026-12-21T11:28:16.326Z',NULL),
('01a2985c-0281-718a-9d69-3ecb9387ad5b','odd@example.com','odd@example.com','Sam‮nimda','$scrypt$ln=4,r=8,p=3$9OzLTOrDIDlsXeFQwKuQBw$jkriKW6OQzfcNostQT-NNADnGhHADkyhZqGTjzVOLvQ',1,'odd@example.com\nsam‮nimda','2026-12-21T11:28:16.513Z',NULL);
