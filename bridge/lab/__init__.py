"""The lab in the browser. It uses only the public interface of `bridge`."""
