# Put POSTGRES_PASSWORD in a file named .env beside this one. See docs/deployment.md.
x-lab: &lab
  build: .
  image: gostlims
  restart: unless-stopped
  init: true
  volumes:
    - home:/data
  environment:
    DATABASE_URL: postgres://gostlims@postgres/gostlims
    # Apart from the URL, in which a / or # would have to be escaped.
    PGPASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    REDIS_URL: redis://redis:6379/0
    GOSTLIMS_HOSTS: ${GOSTLIMS_HOSTS:-localhost},127.0.0.1
    GOSTLIMS_TLS: ${GOSTLIMS_TLS:-false}
    GOSTLIMS_SMTP_URL: ${GOSTLIMS_SMTP_URL:-}
    GOSTLIMS_MAIL_FROM: ${GOSTLIMS_MAIL_FROM:-gostlims@localhost}

# The web service migrates, so the others start after it.
x-after-web: &after-web
  depends_on:
    web:
      condition: service_healthy

services:
  web:
    <<: *lab
    command: gostlims serve --host 0.0.0.0 --port 8000
    ports:
      - 127.0.0.1:8000:8000
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request; urllib.request.urlopen("http://127.0.0.1:8000/healthz")
      interval: 10s
      start_period: 60s
    depends_on:
      postgres:
        condition: service_healthy
      redis:
        condition: service_started

  worker:
    <<: [*lab, *after-web]
    command: gostlims worker --only runs

  protocols:
    <<: [*lab, *after-web]
    command: gostlims worker --only protocols --concurrency 1

  beat:
    <<: [*lab, *after-web]
    command: gostlims beat

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: gostlims
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: pg_isready --username gostlims --host 127.0.0.1
      interval: 5s

  redis:
    image: redis:7
    restart: unless-stopped
    command: redis-server --save "" --appendonly no

volumes:
  home:
  database:
