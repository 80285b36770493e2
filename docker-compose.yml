# Put the settings in a file named .env beside this one: see docs/deployment.md.

x-fleetlife: &fleetlife
  build: .
  restart: unless-stopped
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    FLEETLIFE_SECRET_KEY: ${FLEETLIFE_SECRET_KEY:?Set FLEETLIFE_SECRET_KEY in .env}
    FLEETLIFE_HOSTS: ${FLEETLIFE_HOSTS:-}
    FLEETLIFE_HTTPS: ${FLEETLIFE_HTTPS:-1}
    FLEETLIFE_TIME_ZONE: ${FLEETLIFE_TIME_ZONE:-}
    FLEETLIFE_RUN_SECONDS: ${FLEETLIFE_RUN_SECONDS:-}
    FLEETLIFE_MAIL_FROM: ${FLEETLIFE_MAIL_FROM:-}
    FLEETLIFE_MAIL_TOKEN_URL: ${FLEETLIFE_MAIL_TOKEN_URL:-}
    FLEETLIFE_MAIL_CLIENT_ID: ${FLEETLIFE_MAIL_CLIENT_ID:-}
    FLEETLIFE_MAIL_CLIENT_SECRET: ${FLEETLIFE_MAIL_CLIENT_SECRET:-}
    FLEETLIFE_MAIL_SCOPE: ${FLEETLIFE_MAIL_SCOPE:-}
    FLEETLIFE_CA_FILE: ${FLEETLIFE_CA_FILE:-}
    EMAIL_URL: ${EMAIL_URL:-}
    WAREHOUSE_URL: ${WAREHOUSE_URL:-}
    DATABASE_URL: postgres://fleetlife:${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}@postgres/fleetlife
    CELERY_BROKER_URL: redis://:${REDIS_PASSWORD:?Set REDIS_PASSWORD in .env}@redis/0
  # For backups, and for mail and the warehouse while they have no server. No job reads another's files.
  volumes: ["data:/data"]
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

x-checks: &checks
  interval: 30s
  timeout: 20s
  retries: 3
  start_period: 60s

services:
  migrate:
    <<: *fleetlife
    command: [fleetlife, manage, migrate, --noinput]
    restart: "no"
    depends_on:
      postgres: {condition: service_healthy}

  web:
    <<: *fleetlife
    command:
      - waitress-serve
      - --listen=0.0.0.0:8000
      - --threads=64
      - --trusted-proxy=*
      - --trusted-proxy-headers=x-forwarded-for x-forwarded-proto
      - fleet.config.wsgi:application
    # Only this machine's proxy may reach it, since its X-Forwarded headers are believed.
    ports: ["127.0.0.1:${FLEETLIFE_PORT:-8000}:8000"]
    healthcheck:
      <<: *checks
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/healthz')"]

  worker:
    <<: *fleetlife
    command: [celery, --app=fleet.config.celery, worker, --concurrency=2, --max-memory-per-child=1000000]
    stop_grace_period: 2m
    healthcheck:
      <<: *checks
      test: [CMD, fleetlife, health, --here, worker]

  scheduler:
    <<: *fleetlife
    command: [celery, --app=fleet.config.celery, beat]
    healthcheck:
      <<: *checks
      test: [CMD, fleetlife, health, --here, scheduler]

  postgres:
    image: postgres:15
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_USER: fleetlife
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      <<: *checks
      interval: 5s
      test: [CMD, pg_isready, --host=127.0.0.1, --username=fleetlife]

  # It keeps nothing on disk: jobs are rows in the database, and lost messages are sent again.
  redis:
    image: redis:7
    restart: unless-stopped
    user: redis
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?Set REDIS_PASSWORD in .env}
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?Set REDIS_PASSWORD in .env}"]
    healthcheck:
      <<: *checks
      interval: 5s
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]

volumes:
  data:
  postgres:
