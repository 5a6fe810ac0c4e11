# Scrapes a daemon and its workers:  prometheus --config.file=dashboards/prometheus.yml
# The alerts know them by these two job names.

global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  # `deltafix serve`. With TLS, add `scheme: https`.
  - job_name: deltafix
    static_configs:
      - targets: ["127.0.0.1:7878"]

  # The `--metrics-listen` of each `deltafix worker`, such as ["node1:7901", "node2:7901"].
  - job_name: deltafix-worker
    static_configs:
      - targets: []
