apiVersion: 1
providers:
  - name: marginwatch
    type: file
    options: {path: /etc/grafana/dashboards}
