CREATE TABLE order_lines (
    id bigint PRIMARY KEY,
    order_id bigint NOT NULL,
    sku text NOT NULL,
    quantity integer NOT NULL DEFAULT 1,
    order_value numeric(10, 2) NOT NULL,
    ordered_at timestamp NOT NULL DEFAULT now()
);
