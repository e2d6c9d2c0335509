-- pg_dump --inserts of the example's database at 804dc73.
CREATE TABLE public.attachments (
    id integer NOT NULL,
    order_id integer NOT NULL,
    name text NOT NULL,
    type text NOT NULL,
    content bytea NOT NULL
);
ALTER TABLE public.attachments ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.attachments_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.migrations (
    number integer NOT NULL
);
CREATE TABLE public.orders (
    id integer NOT NULL,
    owner_id integer NOT NULL,
    customer text NOT NULL,
    item text NOT NULL,
    quantity integer NOT NULL,
    unit_price numeric(12,2) NOT NULL,
    status text NOT NULL,
    reference text,
    due timestamp with time zone,
    submit_key text,
    created_at timestamp with time zone DEFAULT now() NOT NULL
);
ALTER TABLE public.orders ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.orders_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.sessions (
    token_hash text NOT NULL,
    user_id integer NOT NULL,
    expires_at timestamp with time zone NOT NULL
);
CREATE TABLE public.store (
    key text NOT NULL,
    value text NOT NULL,
    expires_at timestamp with time zone NOT NULL
);
CREATE TABLE public.users (
    id integer NOT NULL,
    email text NOT NULL,
    password_hash text NOT NULL,
    roles text[] NOT NULL
);
ALTER TABLE public.users ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.users_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
INSERT INTO public.attachments OVERRIDING SYSTEM VALUE VALUES (1, 2, 'é.txt', 'text/plain', '\x68656c6c6f');
INSERT INTO public.migrations VALUES (1);
INSERT INTO public.migrations VALUES (2);
INSERT INTO public.migrations VALUES (3);
INSERT INTO public.migrations VALUES (4);
INSERT INTO public.migrations VALUES (5);
INSERT INTO public.migrations VALUES (6);
INSERT INTO public.migrations VALUES (7);
INSERT INTO public.orders OVERRIDING SYSTEM VALUE VALUES (1, 1, 'Acme', 'Anvil', 2, 9.50, 'open', 'R-ada', NULL, 'key-ada', '2026-12-25 05:04:38.810868+00');
INSERT INTO public.orders OVERRIDING SYSTEM VALUE VALUES (2, 2, 'Acme', 'Anvil', 2, 9.50, 'open', 'R-bob', NULL, 'key-bob', '2026-12-25 05:04:39.115302+00');
INSERT INTO public.sessions VALUES ('5a6b7ef10b091333e857c875e6cfecec48f5db597a35fa182f6cd1e2dc6d31d1', 1, '2027-01-08 05:04:38.490149+00');
INSERT INTO public.sessions VALUES ('86771a3a46f1896ab16248172f59310d35d52fc82c7be03cc4c00b84e4f841a7', 2, '2027-01-08 05:04:38.823557+00');
INSERT INTO public.store VALUES ('fastify-services:flow:xvnjYzfoq8Sru93qIMIa1HPDTQBnFpEEPB7dNTSRKNI', '{"secret":"8EDxsFmw4k_ZrFIatwDMGg","pageSecret":"uwISfN1B7rogRiXfdAnkhg","due":1,"owner":"y0rsiJrIWNUoEqRMxH0cEIVnsEcQtRQRjdLIJ90ZgH8","state":"[{\"item\":1,\"quantity\":2,\"unitPrice\":3},\"Rope\",1,2]"}', '2026-12-25 06:04:39.222081+00');
INSERT INTO public.store VALUES ('fastify-services:once:ijUq1qUem65C0S4p-CT1ORMg5fryJOWw4la8sp-sQiM', '{"fingerprint":"Nt62ifVDRhkXhNh1SSmNEPQnR38YBjdcgvJjcs91Twk","answer":{"status":204,"headers":{"cache-control":"no-store","flow-token":"PfGvz-ZI39BYN-8_PkzcOw8EDxsFmw4k_ZrFIatwDMGg"}}}', '2026-12-26 05:04:39.2235+00');
INSERT INTO public.store VALUES ('fastify-services:disabled:', '["AttachmentsController"]', '2126-12-01 05:04:39.228607+00');
INSERT INTO public.users OVERRIDING SYSTEM VALUE VALUES (1, 'ada@example.com', '16384:8:5:45f20203adc679bc99e1c4e4f1086acf:a3d769e9939dd66282cd6a759990f1f919f56618a1fab4df681404b2e27aad62', '{admin}');
INSERT INTO public.users OVERRIDING SYSTEM VALUE VALUES (2, 'bob@example.com', '16384:8:5:ada8691c9106e21d387ffe493f810bd9:f26102a71aa8a652a2206fd7607159380c1f8944fe77edb4da01364d806bd05e', '{clerk}');
SELECT pg_catalog.setval('public.attachments_id_seq', 1, true);
SELECT pg_catalog.setval('public.orders_id_seq', 2, true);
SELECT pg_catalog.setval('public.users_id_seq', 2, true);
ALTER TABLE ONLY public.attachments
    ADD CONSTRAINT attachments_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.migrations
    ADD CONSTRAINT migrations_pkey PRIMARY KEY (number);
ALTER TABLE ONLY public.orders
    ADD CONSTRAINT orders_owner_id_submit_key_key UNIQUE (owner_id, submit_key);
ALTER TABLE ONLY public.orders
    ADD CONSTRAINT orders_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.orders
    ADD CONSTRAINT orders_reference_key UNIQUE (reference);
ALTER TABLE ONLY public.sessions
    ADD CONSTRAINT sessions_pkey PRIMARY KEY (token_hash);
ALTER TABLE ONLY public.store
    ADD CONSTRAINT store_pkey PRIMARY KEY (key);
ALTER TABLE ONLY public.users
    ADD CONSTRAINT users_email_key UNIQUE (email);
ALTER TABLE ONLY public.users
    ADD CONSTRAINT users_pkey PRIMARY KEY (id);
CREATE INDEX attachments_order_id_idx ON public.attachments USING btree (order_id);
CREATE INDEX store_expires_at_idx ON public.store USING btree (expires_at);
ALTER TABLE ONLY public.attachments
    ADD CONSTRAINT attachments_order_id_fkey FOREIGN KEY (order_id) REFERENCES public.orders(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.orders
    ADD CONSTRAINT orders_owner_id_fkey FOREIGN KEY (owner_id) REFERENCES public.users(id);
ALTER TABLE ONLY public.sessions
    ADD CONSTRAINT sessions_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;
