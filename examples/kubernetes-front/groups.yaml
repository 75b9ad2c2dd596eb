# For Postern. A password file has no groups; with LDAP or OpenID they come from the provider.
apiVersion: user.openshift.io/v1
kind: Group
metadata: { name: developers }
users: [alice]
