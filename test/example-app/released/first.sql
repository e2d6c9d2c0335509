-- pg_dump --inserts of the example's database at f4c8851.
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
INSERT INTO public.orders OVERRIDING SYSTEM VALUE VALUES (1, 1, 'Acme', 'Anvil', 2, 9.50, 'open', 'R-ada', NULL, 'key-ada', '2026-12-25 04:09:01.986351+00');
INSERT INTO public.orders OVERRIDING SYSTEM VALUE VALUES (2, 2, 'Acme', 'Anvil', 2, 9.50, 'open', 'R-bob', NULL, 'key-bob', '2026-12-25 04:09:02.236345+00');
INSERT INTO public.sessions VALUES ('1fd5fcc3a9e92824d07194ff43e3a704b2c08b770ef9d96a05a8876475e70a0b', 1, '2027-01-08 04:09:01.731652+00');
INSERT INTO public.sessions VALUES ('74319489bb8da82c766248e4dc24a2f6cc4bf90221c45f396693b3ff24f6badd', 2, '2027-01-08 04:09:02.007785+00');
INSERT INTO public.users OVERRIDING SYSTEM VALUE VALUES (1, 'ada@example.com', '16384:8:5:b972815ee36dddcfe6f4929eb8f7f210:2afacf8b5d6f1a3e83aca276170e755f58da2c6814c2cbd17a783660743a33df', '{admin}');
INSERT INTO public.users OVERRIDING SYSTEM VALUE VALUES (2, 'bob@example.com', '16384:8:5:a46bbfaa7e9e49f78a7f77641c4fa9a8:d7156a5a04dac3b7602d9504e44cc2de84c741a79e5fc21e50ca14ef5ab0684e', '{clerk}');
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
ALTER TABLE ONLY public.users
    ADD CONSTRAINT users_email_key UNIQUE (email);
ALTER TABLE ONLY public.users
    ADD CONSTRAINT users_pkey PRIMARY KEY (id);
CREATE INDEX attachments_order_id_idx ON public.attachments USING btree (order_id);
ALTER TABLE ONLY public.attachments
    ADD CONSTRAINT attachments_order_id_fkey FOREIGN KEY (order_id) REFERENCES public.orders(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.orders
    ADD CONSTRAINT orders_owner_id_fkey FOREIGN KEY (owner_id) REFERENCES public.users(id);
ALTER TABLE ONLY public.sessions
    ADD CONSTRAINT sessions_user_id_fkey FOREIGN KEY (user_id) REFERENCES public.users(id) ON DELETE CASCADE;
