FROM python:3.11-slim-bookworm

ENV PYTHONUNBUFFERED=1 FLEETLIFE_HOME=/data MPLCONFIGDIR=/tmp/matplotlib OPENBLAS_NUM_THREADS=1

# For names in Chinese, Japanese and Korean in a report's PDF.
RUN apt-get update && apt-get install --yes --no-install-recommends fonts-noto-cjk && rm -r /var/lib/apt/lists/*

COPY pyproject.toml constraints.txt README.md /source/
COPY analytics /source/analytics
COPY fleet /source/fleet
COPY migrations /source/migrations
RUN pip install --no-cache-dir --constraint /source/constraints.txt /source \
    && useradd --uid 10001 --create-home fleetlife \
    && install --directory --owner fleetlife --mode 700 /data

USER 10001
WORKDIR /data
EXPOSE 8000
CMD ["fleetlife", "serve", "--host", "0.0.0.0"]
